/** A value that survives a reload of this tab, where the browser allows storage. */
export const kept = (name) => ({
  get() {
    try {
      return JSON.parse(sessionStorage.getItem(name));
    } catch {
      return null;
    }
  },
  set(value) {
    try {
      sessionStorage.setItem(name, JSON.stringify(value));
    } catch {
      // The page works without it.
    }
  },
});
