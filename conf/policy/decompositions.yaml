price:
  _target_: longcycle.policies.price
resource:
  _target_: longcycle.policies.resource
expectation:
  _target_: longcycle.policies.expectation
adaptive:
  _target_: longcycle.policies.adaptive
