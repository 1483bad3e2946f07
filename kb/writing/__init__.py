"""Files that go out: templates, questionnaires, exports, and the tools to write them."""
