defaults: [default]

sample: zh
