"""Boolean logic of accidents: from gates and cut sets to diagrams that evaluate in batches."""
