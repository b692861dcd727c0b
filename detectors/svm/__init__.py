"""Ma and Perkins: one-class support vector machines on a series' phase spaces."""
