"""The MSG6 consumer model of Bye, Gunnes and Larsen (2008): a tree of translated CES nests."""
