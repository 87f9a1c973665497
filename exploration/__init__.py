"""Model exploration: studies, the algorithms that steer them through two queues, and resident engines."""
