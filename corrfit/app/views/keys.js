// Tab leaves the text of the study as it leaves any field. The editor would indent a line instead.

addEventListener(
  "keydown",
  (event) => event.key === "Tab" && event.target.closest(".cm-editor") && event.stopPropagation(),
  { capture: true },
);

// Ctrl-Z and Ctrl-Y undo and redo a change of the study, unless the user is typing text.

addEventListener("keydown", (event) => {
  const [key, target] = [event.key?.toLowerCase(), event.target];
  if (!(event.ctrlKey || event.metaKey) || event.altKey || !["z", "y"].includes(key)) return;
  const isIdleList = target.role === "combobox" && (target.readOnly || !target.value);
  if (target.closest("input, textarea, [contenteditable]") && !isIdleList) return;
  event.preventDefault(); // or the browser would also undo the last typing in any field
  emitEvent(key === "y" || event.shiftKey ? "redo" : "undo");
});
