"""One module for each question: its public function, and the tables that answer it."""
