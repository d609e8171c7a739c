"""What the balances share.

What is known:     node, handwheel, network, reading_staleness, setting_estimates, target
What is to do:     work_list
Acts at one place: reading, turning, skipping, repair, pump_control
One run:           session, which holds the parts above together

The other modules are the stages of a balance. Each is made of those acts.
"""
