"""From bytes to text, or to sheets of cells: encodings, workbooks and limits."""
