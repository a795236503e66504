"""What the screen says of the state: sentences, numbers and the keys that matter."""
