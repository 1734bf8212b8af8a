"""The tables. `index/README.md` explains each column."""

from sqlalchemy import (
    Column,
    Float,
    ForeignKey,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)

APPLICATION_ID = int.from_bytes(b"qbpi")
# A chunk's id is its array's id shifted by this, plus its number, so it needs no second index.
CHUNK_NUMBER_BITS = 24

metadata = MetaData()

settings = Table(
    "settings",
    metadata,
    Column("name", Text, primary_key=True),
    Column("value", Text, nullable=False),
)

songs = Table(
    "songs",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("content_hash", LargeBinary, nullable=False, unique=True),
    Column("analyser", Text, nullable=False),  # The id of the weights that derived its features.
    Column("duration", Float, nullable=False),
    Column("tuning_cents", Float, nullable=False),
    Column("level_db", Float, nullable=False),
    sqlite_autoincrement=True,
)

files = Table(
    "files",
    metadata,
    Column("path", LargeBinary, primary_key=True),
    Column("song_id", ForeignKey("songs.id", ondelete="CASCADE"), nullable=False, index=True),
    Column("size", Integer, nullable=False),
    Column("modified_ns", Integer, nullable=False),
    Column("mount_point", LargeBinary, nullable=False),
    Column("title", Text),
    Column("artist", Text),
    Column("album", Text),
    # An older index lacks these. See `migrations.py`.
    Column("reader", Integer),
    Column("tag_tracks", Text),
    Column("sheet_tracks", Text),
)

arrays = Table(
    "arrays",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("song_id", ForeignKey("songs.id", ondelete="CASCADE"), nullable=False),
    Column("feature", Text, nullable=False),
    Column("dtype", Text, nullable=False),
    Column("frame_shape", Text, nullable=False),
    Column("n_frames", Integer, nullable=False),
    Column("chunk_frames", Integer, nullable=False),
    Column("filter", Text, nullable=False),
    Column("stored_bytes", Integer, nullable=False),
    UniqueConstraint("song_id", "feature"),
    sqlite_autoincrement=True,
)

chunks = Table(
    "chunks",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)


def first_chunk_id(array_id: int) -> int:
    """An array's chunks have consecutive ids, from this one."""
    return array_id << CHUNK_NUMBER_BITS
