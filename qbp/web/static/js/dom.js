export const $ = (selector) => document.querySelector(selector);

/** Make an element. Strings among the children become text, never markup. */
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

export const percent = (share) => `${100 * share}%`;

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
