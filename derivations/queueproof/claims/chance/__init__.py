"""Random variables: means in general, under named laws, and under small joint laws."""
