# The image that you built from the Dockerfile, with its tag.
image: ""
# Where people reach rolefob, such as https://aws.example.com.
url: ""
# The identity provider's metadata, as text (--set-file metadata=idp.xml) or as an https URL.
metadata: ""
# PostgreSQL's URL, with no password.
database: ""

# A Secret that exists. It needs ROLEFOB_KEYS, from `rolefobd new-key`, and PGPASSWORD.
# Each of its keys is also a file in /etc/rolefob/secrets, for the config to name.
existingSecret: rolefob
# More variables, as a container has them.
env: []

# More of rolefob's config. A key here replaces the chart's own, identity_providers included.
# To make rolefob the only door, its calls to STS need a way that no other pod has: an egress
# gateway or a subnet with a NAT address of its own, or an STS endpoint whose security group
# admits only these pods. Name that in aws.callers, and an endpoint in aws.sts_endpoint too.
config:
  # The addresses of your ingress controller's pods, or the trail shows those for everyone.
  trusted_proxies: []

replicas: 2
# Keep it 35 seconds above shutdown_delay.
terminationGracePeriodSeconds: 60
resources:
  requests: {cpu: 100m, memory: 64Mi}
  limits: {memory: 512Mi}
# Such as eks.amazonaws.com/role-arn, for stops.scp and offers.
serviceAccountAnnotations: {}
podAnnotations: {}
imagePullSecrets: []

ingress:
  enabled: true
  className: ""
  annotations: {}
  # The Secret with the certificate, unless the load balancer has that.
  tlsSecret: ""
