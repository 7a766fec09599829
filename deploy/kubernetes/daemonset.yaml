# Untested: the project's checks run no cluster, and check only the daemon's configuration below.
# Build the image from deploy/Dockerfile, push it to your registry, and name it under "image".
# A pod reaches its node's forwarder by mounting the host's /run/nfd.
apiVersion: v1
kind: ConfigMap
metadata:
  name: fwd
data:
  fwd.yaml: |
    workers: 2
    log: {format: json}
    faces:
      ethernet:
        interfaces: ["eth*", "en*"]   # not the pods' own links
---
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: fwd
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: fwd}
  template:
    metadata:
      labels: {app.kubernetes.io/name: fwd}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9363"
    spec:
      hostNetwork: true
      dnsPolicy: ClusterFirstWithHostNet
      automountServiceAccountToken: false
      nodeSelector: {kubernetes.io/os: linux}
      containers:
        - name: fwd
          image: fwd:latest
          imagePullPolicy: IfNotPresent
          args: [run, --config, /etc/fwd/fwd.yaml, --metrics, "[$(NODE_IP)]:9363"]
          env:
            - name: NODE_IP
              valueFrom:
                fieldRef: {fieldPath: status.hostIP}
          ports:
            - {name: ndn-udp, containerPort: 6363, protocol: UDP}
            - {name: ndn-tcp, containerPort: 6363, protocol: TCP}
            - {name: metrics, containerPort: 9363, protocol: TCP}
          readinessProbe:
            httpGet: {path: /healthz, port: metrics}
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            initialDelaySeconds: 30
            timeoutSeconds: 5
          resources:
            requests: {cpu: 100m, memory: 128Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL], add: [NET_RAW]}
            seccompProfile: {type: RuntimeDefault}
          volumeMounts:
            - {name: config, mountPath: /etc/fwd, readOnly: true}
            - {name: socket, mountPath: /run/nfd}
      volumes:
        - name: config
          configMap: {name: fwd}
        - name: socket
          hostPath: {path: /run/nfd, type: DirectoryOrCreate}
