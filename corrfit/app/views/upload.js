// Sends dropped, chosen or pasted files to the workbench, in the form that uploads.py reads.

async function uploadFiles(named) {
  const files = named.filter(([name]) => !name.split("/").some((part) => part.startsWith(".")));
  if (!files.length) return emitEvent("uploaded", { error: "There is no file in this" });
  const { limit, refusal } = document.querySelector(".drop").dataset;
  if (files.reduce((sum, [, file]) => sum + file.size, 0) > limit) {
    return emitEvent("uploaded", { error: refusal });
  }
  const index = files.map(([name, file]) => `${file.size} ${name.replaceAll("\n", " ")}\n`);
  const body = new Blob([...index, "\n", ...files.map(([, file]) => file)]);
  try {
    const response = await fetch("upload", { method: "POST", body });
    emitEvent("uploaded", await response.json());
  } catch {
    emitEvent("uploaded", { error: "The files could not be read. Close them in other programs" });
  }
}

function uploadCells(text) {
  if (text.trim()) uploadFiles([["pasted.txt", new Blob([text])]]);
}

function chooseFiles(isFolder) {
  const input = document.createElement("input");
  Object.assign(input, { type: "file", multiple: true, webkitdirectory: isFolder });
  input.onchange = () =>
    uploadFiles([...input.files].map((file) => [file.webkitRelativePath || file.name, file]));
  input.click();
}

async function listEntry(entry) {
  if (entry.isFile) return [[entry.fullPath.slice(1), await new Promise(entry.file.bind(entry))]];
  const reader = entry.createReader();
  const found = [];
  // A reader gives a folder's entries in batches, and at last an empty one.
  for (let batch; (batch = await new Promise(reader.readEntries.bind(reader))).length; ) {
    found.push(...(await Promise.all(batch.map(listEntry))).flat());
  }
  return found;
}

for (const kind of ["dragover", "dragleave", "drop"]) {
  // This captures the event, so that the editor does not take a dropped file as text.
  addEventListener(kind, handleDrag, true);
}

async function handleDrag(event) {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  event.stopPropagation();
  document.body.classList.toggle("dragging", event.type === "dragover");
  if (event.type !== "drop") return;
  const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
  const lists = items.map((item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry?.isDirectory ? listEntry(entry) : [[file.name, file]];
  });
  uploadFiles((await Promise.all(lists)).flat());
}

addEventListener("paste", (event) => {
  const isAtStart = document.querySelector(".drop")?.offsetParent;
  if (isAtStart && !event.target.closest("input, textarea, [contenteditable]")) {
    uploadCells(event.clipboardData.getData("text/plain"));
  }
});
