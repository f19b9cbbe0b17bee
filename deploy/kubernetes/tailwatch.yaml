apiVersion: apps/v1
kind: Deployment
metadata:
  name: tailwatch
spec:
  replicas: 2
  strategy:
    rollingUpdate:
      maxUnavailable: 0
  selector:
    matchLabels:
      app.kubernetes.io/name: tailwatch
  template:
    metadata:
      labels:
        app.kubernetes.io/name: tailwatch
    spec:
      # Kubernetes would otherwise set TAILWATCH_PORT to the address of the Service below.
      enableServiceLinks: false
      automountServiceAccountToken: false
      # 5 s to leave the Service, 20 s for requests to finish, and then the snapshots and files.
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: tailwatch
      containers:
        - name: tailwatch
          image: tailwatch:0.2.0
          ports:
            - name: http
              containerPort: 8000
          env:
            - name: TAILWATCH_API_KEYS
              valueFrom:
                secretKeyRef:
                  name: tailwatch
                  key: api-keys
            - name: REDIS_PASSWORD
              valueFrom:
                secretKeyRef:
                  name: tailwatch
                  key: redis-password
            - name: TAILWATCH_REDIS_URL
              value: redis://:$(REDIS_PASSWORD)@redis:6379
            - name: TAILWATCH_ARCHIVE_URL
              value: s3://tailwatch?endpoint_override=s3:8333&scheme=http&allow_bucket_creation=true
            - name: AWS_ACCESS_KEY_ID
              value: tailwatch
            - name: AWS_SECRET_ACCESS_KEY
              valueFrom:
                secretKeyRef:
                  name: tailwatch
                  key: s3-secret
          # The port opens once the kernels are loaded.
          startupProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 2
            failureThreshold: 90
          # Not /readyz: a restart does not bring Redis back.
          livenessProbe:
            httpGet:
              path: /healthz
              port: http
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet:
              path: /readyz
              port: http
            periodSeconds: 5
            timeoutSeconds: 5
          lifecycle:
            preStop:
              exec:
                command: [sleep, "5"]
          resources:
            requests:
              cpu: 500m
              memory: 1Gi
            limits:
              memory: 4Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: tmp
              mountPath: /tmp
      volumes:
        - name: tmp
          emptyDir: {}
---
apiVersion: v1
kind: Service
metadata:
  name: tailwatch
spec:
  selector:
    app.kubernetes.io/name: tailwatch
  # Any replica gives the same answer, but one that a tester keeps to has less to catch up on.
  sessionAffinity: ClientIP
  ports:
    - name: http
      port: 8000
      targetPort: http
---
# For Prometheus: the address of each replica, even while Redis is away and none is ready.
apiVersion: v1
kind: Service
metadata:
  name: tailwatch-replicas
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: tailwatch
  ports:
    - name: http
      port: 8000
      targetPort: http
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tailwatch
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: tailwatch
