apiVersion: apps/v1
kind: Deployment
metadata:
  name: pitplan-worker
spec:
  selector:
    matchLabels: { app.kubernetes.io/component: worker }
  template:
    metadata:
      labels: { app.kubernetes.io/component: worker }
    spec:
      containers:
        - name: pitplan
          args: [worker]
          env:
            - { name: PITPLAN_THREADS, value: "2" }
            # Below the pod's limit, so that a job that outgrows it fails alone and keeps its best schedule.
            - { name: PITPLAN_MEMORY_LIMIT_MIB, value: "6144" }
          resources:
            requests: { cpu: "2", memory: 8Gi }
            limits: { memory: 8Gi }
---
# A solving worker uses all its cores and an idle one none, so this keeps about 30% of the workers free.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: pitplan-worker
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: pitplan-worker }
  minReplicas: 2
  # Each takes 5 of PostgreSQL's connections, and each replica 8. For more, raise its max_connections above 100.
  maxReplicas: 10
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: 70 }
  behavior:
    scaleDown:
      stabilizationWindowSeconds: 600
