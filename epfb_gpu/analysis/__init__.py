"""From a dataset to a dataset: what the replicas of a time course say beyond their mean."""
