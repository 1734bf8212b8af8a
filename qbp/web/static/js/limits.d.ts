/** The server writes `limits.js`, from its own constants. */
export const LIMITS: { phraseS: number; takeS: number; phrases: number };
