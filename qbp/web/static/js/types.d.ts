// Types for the checks alone. `scripts/check-page` derives those of the API from the server.

type Schemas = import("../../../../build/api").components["schemas"];
type Explanation = Schemas["Explanation"];
type Group = Schemas["Group"];
type Heard = Schemas["Heard"];
type Hit = Schemas["Hit"];
type LibraryState = Schemas["LibraryState"];
type Live = Schemas["Live"];
type Method = Schemas["Method"];
type Note = Schemas["Note"];
type Passage = Schemas["Passage"];
type Phrase = Schemas["Phrase"];
type RecentSearch = Schemas["RecentSearch"];
type RelatedSong = Schemas["RelatedSong"];
type Search = Schemas["Search"];
type Song = Schemas["Song"];
type Source = Schemas["Source"];
type Theme = Schemas["Theme"];
type Track = Schemas["Track"];

type ShownHit = Hit & { search: string; number: number };

interface OpenHit {
  panel: HTMLElement;
  length: number;
  playMix(): void;
  close(): void;
}

interface Playable {
  button: HTMLElement;
  /** Whose clock the times are on, if others follow it. */
  song?: number | string;
  /** An API path to stream, or a sound with that clock's time at its start. */
  source: string | (() => Promise<{ url: string; offset: number }>);
  from?: number;
  to?: number;
  /** Where to begin this once, in place of `from`. */
  resumeAt?: number | null;
  loop?: boolean;
  /** Where a loop turns back to `from`. By default the whole sound is looped. */
  loopTo?: number;
  speed?: number;
  onProblem(message: string | null): void;
  /** Given the time at which it was stopped, or null if it ran to its end. */
  onStop?(time: number | null): void;
}

// The audio thread's, which TypeScript's own library lacks.
declare const sampleRate: number;
declare class AudioWorkletProcessor {
  port: MessagePort;
}
declare function registerProcessor(name: string, processor: typeof AudioWorkletProcessor): void;
