# Three stateless hubs on one S3 bucket. Push the image, fill in the config, and make the secret:
#   kubectl create secret generic stowhub --from-literal=GAIA_S3_ACCESS_KEY_ID=... \
#     --from-literal=GAIA_S3_SECRET_ACCESS_KEY=... --from-literal=STOWHUB_ADMIN_API_KEYS=...
apiVersion: v1
kind: ConfigMap
metadata:
  name: stowhub
data:
  config.toml: |
    serverName = "hub.example.com"
    driver = "aws"
    bucket = "example-hub"
    # Nobody can write until addresses are listed here.
    whitelist = []
    # The addresses of the ingress.
    trustedProxies = ["10.0.0.0/8"]
    argsTransport.json = true
    admin = { host = "0.0.0.0", port = 8009 }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: stowhub
spec:
  replicas: 3
  selector:
    matchLabels: { app: stowhub }
  template:
    metadata:
      labels: { app: stowhub }
    spec:
      terminationGracePeriodSeconds: 60
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app: stowhub }
      containers:
        - name: hub
          image: registry.example.com/stowhub:latest
          args: [serve, --config, /etc/stowhub/config.toml]
          envFrom:
            - secretRef: { name: stowhub }
          ports:
            - { name: http, containerPort: 3000 }
            - { name: admin, containerPort: 8009 }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: http }
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            timeoutSeconds: 5
          lifecycle:
            # The hub goes on listening while the Service forgets it.
            preStop:
              sleep: { seconds: 5 }
          resources:
            requests: { cpu: 250m, memory: 256Mi }
            limits: { memory: 512Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: config, mountPath: /etc/stowhub, readOnly: true }
            - { name: uploads, mountPath: /tmp }
      volumes:
        - name: config
          configMap: { name: stowhub }
        - name: uploads
          emptyDir: {}
---
apiVersion: v1
kind: Service
metadata:
  name: stowhub
spec:
  selector: { app: stowhub }
  ports:
    - { name: http, port: 80, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: stowhub
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: stowhub }
