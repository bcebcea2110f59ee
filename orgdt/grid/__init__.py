"""What a study is: network, scenarios, design and result. No solver and no files."""
