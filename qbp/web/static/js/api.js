export const NO_SERVER = "The server does not answer. Check that “qbp serve” is still running.";

/**
 * Fetch from the API. A failure throws an Error whose message is meant for the user.
 * @param {string} path
 * @param {RequestInit} options
 */
export async function request(path, options = {}) {
  let response;
  try {
    // By this header the server knows its own page, if a proxy hides the port.
    response = await fetch(`api/${path}`, {
      ...options,
      headers: { ...options.headers, "X-Qbp-Page": "1" },
    });
  } catch (error) {
    if (error.name === "AbortError") throw error;
    throw new Error(NO_SERVER, { cause: error });
  }
  if (response.status < 400) return response;
  const problem = await response.json().catch(() => ({}));
  const message =
    problem.detail ?? `The server failed (${response.status}). Its terminal says why.`;
  throw Object.assign(new Error(message), { status: response.status });
}

export const getJson = async (path, options) => (await request(path, options)).json();

export const postJson = (path, body, options) =>
  getJson(path, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
    ...options,
  });

/** @param {Search["query"]} query */
export const audioOf = (query) =>
  query.song === null ? `phrases/${query.phrase}/audio` : `songs/${query.song}/audio`;

/** @type {(file: File, signal?: AbortSignal) => Promise<Phrase>} */
export const upload = (file, signal) =>
  getJson(`phrases?name=${encodeURIComponent(file.name)}`, { method: "POST", body: file, signal });

/** Whether the same request may well succeed later. */
export const isPassing = (error) => !(error.status < 500) || [404, 408, 409].includes(error.status);

/** Gives a signal for each new attempt, and aborts the attempt before it. */
export function latestOnly() {
  let controller;
  return () => {
    controller?.abort();
    controller = new AbortController();
    return controller.signal;
  };
}
