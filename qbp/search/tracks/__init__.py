"""Tell what is played when in a long recording, which is taken a section at a time."""
