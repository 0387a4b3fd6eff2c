"""The form of one fit: its response, its law, and how its errors are treated."""

from __future__ import annotations

from functools import partial
from typing import Any

from nicegui import ui

from corrfit.app import edits
from corrfit.app.session import Session
from corrfit.app.views import widgets
from corrfit.app.views.widgets import Region, StudyForm, make_box, make_select, notify_errors
from corrfit.study.spec.editing import add_fit, choose_fit_name, set_key

_FORMS = {
    "predictors": "Power law",
    "depends_on": "Dimensionless groups",
    "terms": "Sum of terms",
    "model": "Your own formula",
}
_HINTS = {
    "predictors": "Choose variables, or type a formula such as L/D and press Enter.",
    "depends_on": "Choose all that matters, constants too. corrfit builds the groups.",
    "terms": "Each term gets a coefficient. Type one, such as x^2, and press Enter.",
    "model": "Type the name of each parameter and press Enter.",
}
_OPTIONS = ("where", "regimes", "by", "weights", "intervals", "cluster", "robust")
_INTERVALS = ["t", "hc3", "cluster", "bootstrap", "profile"]


class FitForm:
    def __init__(self, session: Session) -> None:
        self.session = session
        self._form, self._law_form = StudyForm(session), StudyForm(session)
        self._fixed_form = StudyForm(session)
        self._coefficients: list[str] = []
        self._chooser = Region("line")
        response = make_select("Response", new_value_mode="add-unique")
        self._form.tie(
            response,
            lambda: self._get_text("response") or None,
            lambda text, value: edits.set_response(text, self._name, value) if value else text,
            self._list_variables,
        )
        with make_box("stack") as self._rest:
            self._form.tie(make_select("Law", _FORMS), self._get_form, self._change_form)
            self._law = Region()
            self._options_fold = ui.expansion("Rows, regimes and errors").props("dense")
            with self._options_fold, make_box("stack"):
                self._build_options()
            with ui.expansion("Fixed values").props("dense") as self._fixed_fold:
                self._fixed = Region()

    @property
    def _name(self) -> str:
        return self.session.selection.fit

    @property
    def _keys(self) -> dict[str, Any]:
        return edits.get_table(self.session.keys, ("fits", self._name))

    def refresh(self) -> None:
        names = list(edits.get_table(self.session.keys, ["fits"]))
        self._chooser.show((names, self._name), partial(self._show_chooser, names))
        self._rest.set_visibility(self._name in names)
        self._law.show(self._get_form(), self._show_law)
        self._form.refresh()
        self._law_form.refresh()
        if display := self.session.outcome.display:
            own = (c.label for c in display.fit.form.coefficients if c.role != "prefactor")
            self._coefficients = list(own)
        labels = list(dict.fromkeys([*self._coefficients, *self._get_words("fixed")]))
        self._fixed.show(labels, partial(self._show_fixed, labels))
        self._fixed_form.refresh()
        _name_contents(self._options_fold, [key for key in _OPTIONS if self._keys.get(key)])
        _name_contents(self._fixed_fold, self._get_words("fixed"))

    def _show_chooser(self, names: list[str]) -> None:
        if len(names) > 1:
            field = make_select("Fit", names, value=self._name).classes("grow")
            field.on_value_change(lambda event: self.session.select(fit=event.value, figure=""))
        else:
            with make_box("grow"):
                widgets.make_heading("What depends on what?")
        if names:
            widgets.make_icon_button("add", "Add a copy of this fit", self._copy_fit)
        if len(names) > 1:
            widgets.make_icon_button("delete_outline", "Remove this fit", self._remove_fit)

    def _show_law(self) -> None:
        form = self._get_form()
        self._law_form.clear()
        if form == "model":
            self._tie_text(self._law_form, "Formula", "model", "a * (x - x0)^n")
            self._law_form.tie(
                make_select("Parameters", multiple=True, new_value_mode="add-unique"),
                partial(self._get_words, "parameters"),
                lambda text, names: edits.set_parameters(text, self._name, names),
                list,
            )
        else:
            label = "Terms" if form == "terms" else "Depends on"
            self._law_form.tie(
                make_select(label, multiple=True, new_value_mode="add-unique"),
                partial(self._get_words, form),
                lambda text, names: set_key(text, ("fits", self._name, form), list(names)),
                self._list_inputs,
            )
        ui.label(_HINTS[form]).classes("hint")

    def _show_fixed(self, labels: list[str]) -> None:
        def read(label: str) -> str:
            return "".join(edits.get_words(self._keys, ("fixed", label)))

        def write(label: str, text: str, typed: str) -> str:
            return edits.set_inner_key(text, self._name, "fixed", label, edits.read_value(typed))

        self._fixed_form.clear()
        for label in labels:
            field = widgets.make_input(f"Fix {label} at", "0.4, or 1/3")
            self._fixed_form.tie(field, partial(read, label), partial(write, label))
        ui.label("A fixed exponent or parameter is not fitted.").classes("hint")

    def _get_regimes(self) -> str | None:
        found = self._keys.get("regimes")
        count = found.get("count", "auto") if isinstance(found, dict) else found
        return "as given" if edits.get_key(found, ["at"]) else count and str(count)

    def _set_regimes(self, text: str, count: str | None) -> str:
        value = edits.read_value(count or "")
        if value is None or not isinstance(self._keys.get("regimes"), dict):
            return self._set_key("regimes", text, value)
        text = edits.set_inner_key(text, self._name, "regimes", "count", value)
        return edits.set_inner_key(text, self._name, "regimes", "at", None)

    def _build_options(self) -> None:
        self._tie_text(self._form, "Only rows where", "where", "Re > 4000")
        field = make_select("Regimes", clearable=True)
        self._form.tie(field, self._get_regimes, self._set_regimes, lambda: ["auto", "2", "3"])
        every = partial(self._list_variables, labels=True)
        for label, key, options in (
            ("One law for each", "by", every),
            ("Weights", "weights", lambda: ["uncertainty", *self._list_variables()]),
            ("Intervals", "intervals", lambda: _INTERVALS),
        ):
            field = make_select(label, clearable=True)
            read = partial(lambda key: self._get_text(key) or None, key)
            self._form.tie(field, read, partial(self._set_key, key), options)
        field = make_select("Clusters: rows that share", multiple=True)
        self._form.tie(
            field, partial(self._get_words, "cluster"), partial(self._set_key, "cluster"), every
        )
        box = ui.checkbox("Resist outliers").props("dense")
        self._form.tie(
            box, lambda: self._keys.get("robust") is True, partial(self._set_key, "robust")
        )

    def _tie_text(self, form: StudyForm, label: str, key: str, example: str) -> None:
        field = widgets.make_input(label, example)
        form.tie(field, partial(self._get_text, key), partial(self._set_key, key))

    def _get_form(self) -> str:
        return edits.find_form(self._keys)

    def _get_words(self, key: str) -> list[str]:
        return edits.get_words(self._keys, [key])

    def _get_text(self, key: str) -> str:
        return ", ".join(self._get_words(key))

    def _set_key(self, key: str, text: str, value: Any) -> str:
        """An empty field removes its key, unless the key is what gives the fit its form."""
        return set_key(text, ("fits", self._name, key), value if value or key in _FORMS else None)

    def _list_variables(self, *, labels: bool = False) -> list[str]:
        keys, table = self.session.keys, self._get_text("table") or None
        columns = edits.get_table(keys, edits.locate_entries(table, "columns"))
        names = [n for n, c in columns.items() if labels or edits.get_key(c, ["type"]) != "label"]
        names += edits.get_table(keys, edits.locate_entries(table, "derived"))
        results = self.session.outcome.results
        if results and table in results.tables:  # it may have more, from a join
            found = results.tables[table].space.variables.values()
            names += [v.name for v in found if v.value is None and (labels or not v.is_label)]
        return list(dict.fromkeys(names))

    def _list_inputs(self) -> list[str]:
        constants = list(edits.get_table(self.session.keys, ["constants"]))
        more = {"depends_on": constants, "terms": ["1"]}.get(self._get_form(), [])
        return [n for n in (*self._list_variables(), *more) if n != self._keys.get("response")]

    def _change_form(self, text: str, form: str) -> str:
        constants = edits.get_table(self.session.keys, ["constants"])
        variables = [*self._list_variables(labels=True), *constants]
        return edits.change_form(text, self._name, form, variables)

    def _copy_fit(self) -> None:
        with notify_errors():
            assert self.session.file
            name = choose_fit_name(self.session.file.text, self._name)
            self.session.edit(lambda text: add_fit(text, name, self._keys))
            self.session.select(fit=name)

    def _remove_fit(self) -> None:
        with notify_errors():
            self.session.edit(lambda text: set_key(text, ("fits", self._name), None))


def _name_contents(fold: ui.expansion, names: list[str]) -> None:
    """Show what is set inside, so that a closed fold hides nothing that changes the law."""
    fold.props["caption"] = f"In use: {', '.join(names)}" if names else ""
