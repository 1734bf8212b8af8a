import { $, $input } from "./dom.js";

/** Take a file from the chooser, or from a drop anywhere on the page. */
export function setUpFiles({ onFile }) {
  const chooser = $input("#file");
  chooser.onchange = () => {
    if (chooser.files.length) onFile(chooser.files[0]);
    chooser.value = ""; // So that the same file can be chosen again.
  };
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", $("#empty").hidden);
  });
  addEventListener("dragleave", () => document.body.classList.remove("dropping"));
  addEventListener("drop", (event) => {
    document.body.classList.remove("dropping");
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    if ($("#empty").hidden) onFile(event.dataTransfer.files[0]);
  });
}
