"""The worksheet on the job screen: a grid of the equipment, in which a reading is typed straight into its row."""
