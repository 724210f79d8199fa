"""What an answer is: a `Plan`, its cost, its verification and its file."""
