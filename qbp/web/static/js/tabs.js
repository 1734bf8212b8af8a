import { kept } from "./kept.js";

/** Make the tabs of a tablist show their panels, by click or by arrow key. */
export function setUpTabs(list, onChange) {
  const tabs = [...list.children];
  const keptTab = kept("tab");
  function choose(chosen) {
    keptTab.set(chosen.id);
    onChange();
    for (const tab of tabs) {
      tab.ariaSelected = String(tab === chosen);
      tab.tabIndex = tab === chosen ? 0 : -1;
      document.getElementById(tab.getAttribute("aria-controls")).hidden = tab !== chosen;
    }
  }
  tabs.forEach((tab, index) => {
    tab.onclick = () => choose(tab);
    tab.onkeydown = ({ key }) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
      if (!step) return;
      const next = tabs.at((index + step) % tabs.length);
      choose(next);
      next.focus();
    };
  });
  choose(tabs.find(({ id }) => id === keptTab.get()) ?? tabs[0]);
}
