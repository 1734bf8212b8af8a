"""Take a phrase from a sound input, with the optional `sounddevice` package."""

from __future__ import annotations

import queue
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import qbp
from qbp.cli.terminal import count, tell

if TYPE_CHECKING:
    import numpy as np

_SILENT = "The microphone gave only silence. Unmute it, and allow this terminal to use it."
# A microphone that sends nothing for so many seconds has been unplugged.
_PATIENCE_S = 2


class Microphone:
    """An input's first two channels, since an instrument is often plugged into the second."""

    def __init__(self, sounddevice: Any, device: int | str | None) -> None:
        self._sounddevice, self._device = sounddevice, device
        about = sounddevice.query_devices(device, kind="input")
        self.name, self.rate = about["name"], round(about["default_samplerate"])
        self._n_channels = min(about["max_input_channels"], 2)
        self._heard: list[np.ndarray] = []
        self._n_overflows, self._has_stopped = 0, False

    def blocks(self) -> Generator[np.ndarray, None, None]:
        """All that has come in since the last block, so a slow reader never falls behind."""
        import numpy as np

        from qbp.audio.channels import Downmix

        arrived: queue.SimpleQueue[np.ndarray] = queue.SimpleQueue()
        downmix = Downmix()

        def keep(block: np.ndarray, _n_frames: int, _time: object, status: Any) -> None:
            self._n_overflows += bool(status and status.input_overflow)
            arrived.put(block.astype(np.float32))

        try:
            with self._sounddevice.InputStream(
                self.rate, device=self._device, channels=self._n_channels, callback=keep
            ):
                while True:
                    first = arrived.get(timeout=_PATIENCE_S if self._heard else 3 * _PATIENCE_S)
                    block = np.concatenate(
                        [first, *(arrived.get() for _ in range(arrived.qsize()))]
                    )
                    self._heard.append(downmix(block.T))
                    yield self._heard[-1]
        except queue.Empty:
            self._has_stopped = True
        except self._sounddevice.PortAudioError:  # One that has gone cannot be closed either.
            if not self._heard:
                raise
            self._has_stopped = True

    def save(self, path: Path, most_samples: int | None = None) -> None:
        """Write what was heard as a WAV file, and say what went wrong meanwhile."""
        import numpy as np
        import soundfile

        samples = np.concatenate([np.empty(0, np.float32), *self._heard])[:most_samples]
        if self._has_stopped and len(samples) != most_samples:
            stopped = f"{self.name} stopped after {len(samples) / self.rate:.1f} s"
            if not samples.any():
                raise qbp.AudioError(f"{stopped}. Connect it again.")
            tell(f"{stopped}, so qbp searches for what it heard. Check its connection.")
        if not samples.any():
            raise qbp.AudioError(_SILENT)
        if self._n_overflows:
            tell(
                f"The input overflowed {count(self._n_overflows, 'time')}, so some sound was lost. "
                "Close other programs if the phrase is not found."
            )
        soundfile.write(path, samples, self.rate, "FLOAT", format="WAV")


def record(seconds: float, device: str | None, path: Path) -> None:
    """Save so many seconds as a WAV file."""
    with opened("--record", device) as source, closing(source.blocks()) as blocks:
        tell(f"Recording {seconds:g} s from {source.name}. Play or sing now.")
        n_wanted, n_heard = round(seconds * source.rate), 0
        while n_heard < n_wanted and (block := next(blocks, None)) is not None:
            n_heard += len(block)
    source.save(path, n_wanted)


@contextmanager
def opened(option: str, device: str | None) -> Iterator[Microphone]:
    """`device` is a number or part of a name. Messages say that `option` needs it."""
    sounddevice = _load_sounddevice(option)
    try:
        yield Microphone(sounddevice, int(device) if device and device.isdecimal() else device)
    except qbp.QbpError:
        raise
    except (sounddevice.PortAudioError, ValueError) as error:
        cause = str(error).partition("\n")[0].rstrip(":")
        inputs = [
            f"--device {number} ({about['name']})"
            for number, about in enumerate(sounddevice.query_devices())
            if about["max_input_channels"]
        ]
        advice = f"Choose from {', '.join(inputs)}." if inputs else "Connect one."
        raise qbp.AudioError(f"The microphone cannot be opened ({cause}). {advice}") from error


def _load_sounddevice(option: str) -> Any:
    try:
        import sounddevice
    except ImportError as error:
        raise qbp.QbpError(
            f"{option} needs an optional package. Run `pip install sounddevice`, "
            "or record in the browser with `qbp serve`."
        ) from error
    except OSError as error:
        raise qbp.QbpError(
            f"{option} needs the PortAudio library. Install it (libportaudio2 on Debian), "
            "or record in the browser with `qbp serve`."
        ) from error
    except Exception as error:  # Its `PortAudioError`, which cannot be named until it is imported.
        raise qbp.AudioError(
            f"The sound system cannot be started ({error}). Check that it is running, "
            "or record in the browser with `qbp serve`."
        ) from error
    return sounddevice
