"""Wave sequences, test stages, feedback, safety and resume."""
