# One array. Its site file comes from the ConfigMap hydrofix-site, and any CURVE keys from the Secrets
# hydrofix-key and hydrofix-allowed-keys. Another array takes another namespace.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: hydrofix
spec:
  # Two daemons on one feed would publish every estimate twice.
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/name: hydrofix
  template:
    metadata:
      labels:
        app.kubernetes.io/name: hydrofix
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: hydrofix
          image: hydrofix:0.1.0
          # The name is no public image's: load yours into the cluster, or name your registry and drop this.
          imagePullPolicy: Never
          ports:
            - {name: http, containerPort: 9464}
            - {name: estimates, containerPort: 5556}
          # A first start compiles the kernels and builds the tables, and may take ten minutes.
          startupProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            failureThreshold: 120
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          env:
            # The divisor rounds up, so keep the limit to whole GiB.
            - name: HYDROFIX_MEMORY_LIMIT_GIB
              valueFrom: {resourceFieldRef: {resource: limits.memory, divisor: 1Gi}}
          resources:
            requests: {cpu: "1", memory: 512Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: site, mountPath: /etc/hydrofix, readOnly: true}
            - {name: key, mountPath: /etc/hydrofix-keys/own, readOnly: true}
            - {name: allowed-keys, mountPath: /etc/hydrofix-keys/allowed, readOnly: true}
            - {name: cache, mountPath: /var/cache/hydrofix}
            - {name: journal, mountPath: /var/lib/hydrofix}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: site, configMap: {name: hydrofix-site}}
        # A site that names keys which are not there does not start. The mode lets only fsGroup read them.
        - {name: key, secret: {secretName: hydrofix-key, optional: true, defaultMode: 0440}}
        - {name: allowed-keys, secret: {secretName: hydrofix-allowed-keys, optional: true, defaultMode: 0440}}
        - {name: cache, emptyDir: {}}
        - {name: journal, persistentVolumeClaim: {claimName: hydrofix-journal}}
        - {name: tmp, emptyDir: {}}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: hydrofix-journal
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 1Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: hydrofix
  labels:
    app.kubernetes.io/name: hydrofix
spec:
  selector:
    app.kubernetes.io/name: hydrofix
  ports:
    - {name: http, port: 9464, targetPort: http}
    - {name: estimates, port: 5556, targetPort: estimates}
