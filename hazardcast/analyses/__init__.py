"""A module or a folder for each question: its public function, its result, and its report."""
