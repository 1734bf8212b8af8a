// "Advanced": the key, the tempo, and the method with its cost.

import { getJson } from "./api.js";
import { $, $menu, element, opens } from "./dom.js";
import { roughTime } from "./words.js";

const STANDARD = "gap";
const QUICK_S = 3;

/** `onChange` is called for each change, and `onStart` when a costly method is agreed to. */
export function setUpOptions({ onChange, onStart }) {
  const [transpose, tempo, method] = ["#transpose", "#tempo", "#method"].map($menu);
  /** @type {Method[]} */
  let methods = [];
  const chosen = () => methods.find(({ name }) => name === method.value);
  const isCostly = (one = chosen()) =>
    one ? needsSetup(one) || one.seconds > QUICK_S : method.value !== STANDARD;
  const ranges = () => ({ tempo: JSON.parse(tempo.value), transpose: JSON.parse(transpose.value) });

  function show() {
    const one = chosen();
    $("#method-about").textContent =
      one && one.name !== STANDARD
        ? one.description
        : "The other methods are for comparison. Most are slower and find less.";
    $("#cost").hidden = !one || !isCostly() || Boolean(one.refusal);
    if (one) $("#cost p").textContent = costOf(one);
    $("#show-advanced").classList.toggle(
      "changed",
      [transpose, tempo, method].some((menu) => menu.selectedIndex),
    );
  }

  async function refreshCosts() {
    if ($("#advanced").hidden && method.value === STANDARD) return;
    methods = await getJson("methods").catch(() => methods); // The standard one is there already.
    const [standard, before] = [method.options[0], method.value];
    const others = methods.filter((one) => one.name !== STANDARD);
    const remark = (one) => (one.refusal ? " (not now)" : isCostly(one) ? " (slow)" : "");
    method.replaceChildren(
      standard,
      ...others.map((one) =>
        element(
          "option",
          { value: one.name, disabled: Boolean(one.refusal) },
          one.name + remark(one),
        ),
      ),
    );
    method.value = others.some(({ name }) => name === before) ? before : STANDARD;
    const refused = others.filter((one) => one.refusal);
    const reasons = [...new Set(refused.map((one) => one.refusal))];
    const namesFor = (reason) =>
      refused
        .filter((one) => one.refusal === reason)
        .map((one) => one.name)
        .join(", ");
    $("#refusals").replaceChildren(
      ...reasons.map((reason) => element("li", {}, `Not now: ${namesFor(reason)}. ${reason}`)),
    );
    show();
  }

  opens($("#show-advanced"), $("#advanced"), refreshCosts);
  $("#advanced").onchange = () => {
    show();
    onChange();
  };
  $("#cost button").onclick = onStart;
  show();
  return {
    ranges,
    isCostly,
    /** Whether the user must first press Start. New songs may have raised the cost. */
    async needsConsent() {
      if (method.value === STANDARD) return false;
      await refreshCosts();
      if (!isCostly() || chosen()?.refusal) return false;
      if ($("#advanced").hidden) $("#show-advanced").click();
      $("#cost").scrollIntoView({ block: "nearest" });
      return true;
    },
    refreshCosts,
    query: () => ({ ...ranges(), method: method.value }),
    expectedSeconds: () => chosen()?.seconds ?? 0,
    dropCostlyMethod() {
      if (isCostly()) method.value = STANDARD;
      show();
    },
    restore(query) {
      choose(tempo, JSON.stringify(query.tempo));
      choose(transpose, JSON.stringify(query.transpose));
      choose(method, query.method);
      if (query.method !== STANDARD && $("#advanced").hidden) $("#show-advanced").click();
      show();
    },
  };
}

/** @param {Method} method */
const needsSetup = (method) => method.setup_seconds > 0;

/** @param {Method} method */
function costOf(method) {
  const search =
    method.seconds > QUICK_S ? `Each search takes about ${roughTime(method.seconds)}.` : "";
  if (!needsSetup(method)) return search;
  const size = Math.ceil(method.setup_megabytes).toLocaleString("en");
  const writes = method.setup_megabytes ? `adds ${size} MB` : "writes";
  return `This method must first analyse your songs. That takes about ${roughTime(method.setup_seconds)}, once, and ${writes} to the index. ${search} You can cancel.`;
}

// A program's search may have used a value that the menu lacks.
function choose(menu, value) {
  if (![...menu.options].some((option) => option.value === value))
    menu.append(element("option", { value }, value));
  menu.value = value;
}
