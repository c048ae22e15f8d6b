"""`SocialCaching-v0`: the game of Hamidouche, Saad and Debbah."""
