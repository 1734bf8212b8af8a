import { getJson } from "./api.js";
import { $, element } from "./dom.js";
import { setUpFiles } from "./files.js";
import { setUpKeyboard } from "./keyboard.js";
import { setUpLibrary } from "./library.js";
import { setUpOptions } from "./options.js";
import { setUpPhrase } from "./phrase.js";
import { setUpRecent } from "./recent.js";
import { setUpRecorder } from "./recorder.js";
import { setUpSearch } from "./search.js";
import { setUpTabs } from "./tabs.js";

const options = setUpOptions({ onChange: () => search.onOptions(), onStart: () => search.start() });
const phrase = setUpPhrase({
  onNew(isWhole) {
    options.dropCostlyMethod();
    search.onNewPhrase(isWhole);
  },
  onTrim: () => search.soon(),
  onEnter: () => search.now(),
});
const recent = setUpRecent({ onOpen: (id) => search.reopen(id) });
const search = setUpSearch({ phrase, options, onSettled: recent.refresh });

async function showExamples() {
  /** @type {Phrase[]} */
  const examples = await getJson("examples").catch(() => []); // The library's banner says why.
  $("#examples").hidden = !examples.length;
  $("#examples .chips").replaceChildren(
    ...examples.map((example) =>
      element("button", { onclick: () => phrase.onExample(example) }, example.name),
    ),
  );
}

setUpTabs($("[role=tablist]"), () => phrase.onProblem(null));
setUpFiles(phrase);
setUpKeyboard(phrase);
setUpLibrary({
  onSong: phrase.onSong,
  onState: search.onLibrary,
  onBack() {
    search.onServerBack();
    recent.refresh();
    showExamples();
  },
});
setUpRecorder({ ...phrase, begin: search.beginLive, onFound: search.endLive });
addEventListener("hashchange", () => search.reopen());
search.reopen();
showExamples();
