/** @type {(selector: string) => HTMLElement} */
export const $ = (selector) => document.querySelector(selector);

/** @type {(selector: string) => HTMLInputElement} */
export const $input = (selector) => document.querySelector(selector);

/** @type {(selector: string) => HTMLSelectElement} */
export const $menu = (selector) => document.querySelector(selector);

/** @type {(selector: string) => HTMLButtonElement} */
export const $button = (selector) => document.querySelector(selector);

/** @type {(event: Event, selector: string) => boolean} */
export const isFrom = ({ target }, selector) =>
  target instanceof Element && target.matches(selector);

/** @type {(event: MouseEvent) => boolean} */
export const isSecondClick = (event) => event.detail > 1;

/**
 * Make an element. Strings among the children become text, never markup.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Show a message in an element, or hide it if there is none. */
export function say(target, message) {
  if (target.textContent !== (message ?? "")) target.textContent = message ?? "";
  target.hidden = !message;
}

/** Hide the errors that `isOver(message)`, or all. */
export function clearProblems(isOver = (/** @type {string} */ message) => Boolean(message)) {
  for (const box of document.querySelectorAll("main .problem"))
    if (isOver(box.textContent)) say(box, null);
}

export const percent = (share) => `${100 * share}%`;

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export const problemBox = () => element("p", { className: "problem", role: "alert", hidden: true });

/** Make `button` show and hide `drawer`, and return it. */
export function opens(button, drawer, onOpen = () => {}) {
  [button.ariaExpanded, drawer.hidden] = ["false", true];
  button.onclick = () => {
    drawer.hidden = !drawer.hidden;
    button.ariaExpanded = String(!drawer.hidden);
    if (!drawer.hidden) onOpen();
  };
  return button;
}

/** On a phone, what comes of a press often lies out of sight. */
export function reveal(target) {
  const { top } = target.getBoundingClientRect();
  if (top < 0 || top > 0.7 * innerHeight) target.scrollIntoView();
}
