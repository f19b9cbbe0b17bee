# The secret `tailwatch` is not here: make it first, with `api-keys`, `redis-password` and
# `s3-secret`.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: tailwatch
resources:
  - redis.yaml
  - s3.yaml
  - tailwatch.yaml
images:
  # Set newName to where you pushed the image that the Dockerfile builds.
  - name: tailwatch
    newName: tailwatch
    newTag: 0.2.0
