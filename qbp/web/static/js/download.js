import { request } from "./api.js";
import { element, say } from "./dom.js";

export const LABELS = {
  audacity: "Audacity",
  reaper: "Reaper",
  "sonic-visualiser": "Sonic Visualiser",
  jams: "JAMS",
};
const KEPT_MS = 60000;

/** @type {(content: Blob, name: string) => void} */
export function save(content, name) {
  const href = URL.createObjectURL(content);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEPT_MS);
}

/** Save what an API path gives. A plain link could show neither the wait nor a refusal. */
export async function download(path, button, problem) {
  button.classList.add("waiting");
  say(problem, null);
  try {
    const response = await request(path);
    save(
      await response.blob(),
      decodeURIComponent(response.headers.get("Content-Disposition").split("''")[1]),
    );
  } catch (error) {
    say(problem, error.message);
  }
  button.classList.remove("waiting");
}

/** A titled row of buttons, one for each [label, API path]. */
export function downloadChips(title, files, problem) {
  const chips = files.map(([label, path]) => {
    const button = element("button", { onclick: () => download(path, button, problem) }, label);
    return button;
  });
  return element(
    "div",
    { className: "files", role: "group", ariaLabel: title },
    element("span", { className: "muted" }, title),
    element("div", { className: "chips" }, ...chips),
  );
}
