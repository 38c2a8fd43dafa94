"""The five panels. They call the public interface, and hold no mathematics."""
