"""Query by phrase: find where one part sounds inside the mixes of a music library."""
