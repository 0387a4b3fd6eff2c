"""The JSON Schema of a study file, for editors."""

from __future__ import annotations

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from corrfit.study.spec.schema import StudySpec


class _ForToml(GenerateJsonSchema):
    """TOML has no null, and many keys have a short form."""

    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> JsonSchemaValue:
        if isinstance(schema.get("default"), bool | int | float | str):
            return super().default_schema(schema)
        return self.generate_inner(schema["schema"])

    def function_before_schema(self, schema: Any) -> JsonSchemaValue:
        full = self.generate_inner(schema["schema"])
        if full.get("type") == "string":
            return full
        short = "string" if full.get("type") == "array" else ["string", "number"]
        return {"anyOf": [{"type": short}, full]}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def json_schema() -> dict[str, Any]:
    content = StudySpec.model_json_schema(schema_generator=_ForToml)
    return {"$schema": GenerateJsonSchema.schema_dialect, **content}
