"""Macro and small cells that serve each other's users: the game of Zhuang and Zhou."""
