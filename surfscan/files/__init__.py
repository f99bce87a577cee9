"""Text files as people and instruments save them. For use inside surfscan only."""
