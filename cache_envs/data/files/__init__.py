"""From a path to plain bytes or text: folders, compression and encodings."""
