# Two replicas: one holds each connection, and the other takes over. It expects a NATS cluster with JetStream, and a
# Secret "chat-gateway" with the keys IRC_PASSWORD and NATS_TOKEN.
apiVersion: v1
kind: ConfigMap
metadata:
  name: chat-gateway
data:
  connectors.yaml: |
    bus: { durable: true, failover: true }
    connections:
      - name: libera
        irc:
          host: irc.libera.chat
          ssl: true
          sasl: { account: mybot, password: '${IRC_PASSWORD}' }
        ident: { nick: mybot }
        channels: ['#mybot']
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: chat-gateway
spec:
  replicas: 2
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels: { app: chat-gateway }
  template:
    metadata:
      labels: { app: chat-gateway }
    spec:
      terminationGracePeriodSeconds: 15
      containers:
        - name: gateway
          image: chat-gateway:0.2.0 # Built from the Dockerfile, and pushed to your registry.
          env:
            - name: NATS_HOST
              value: nats-0.nats,nats-1.nats,nats-2.nats # Every node.
          envFrom:
            - secretRef: { name: chat-gateway }
          ports:
            - { name: http, containerPort: 9000 }
          livenessProbe:
            httpGet: { path: /livez, port: http }
          readinessProbe:
            httpGet: { path: /readyz, port: http }
          resources:
            requests: { cpu: 50m, memory: 128Mi }
            limits: { memory: 512Mi }
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
          volumeMounts:
            # No subPath, so that a change to the ConfigMap is reloaded.
            - { name: config, mountPath: /etc/chat-gateway, readOnly: true }
      volumes:
        - name: config
          configMap: { name: chat-gateway }
