"""What `tailwatch send` prints, and how it ends, in each of its three modes."""
