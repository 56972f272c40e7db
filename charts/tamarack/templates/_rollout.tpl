{{/*
Refuses an upgrade whose rollout would take a ready pod down while another is not ready.

Under Parallel pod management, the StatefulSet controller replaces pods from the highest number down,
and waits only for those that it has reached (`updateStatefulSet`). It counts the others only with the
MaxUnavailableStatefulSet feature gate, and never asks the disruption budget.
*/}}
{{- define "tamarack.checkRollout" -}}
{{- $ready := 0 }}
{{- $unready := "" }}
{{- $overtaken := "" }}
{{- range until (int .Values.replicas) }}
{{- $name := printf "%s-%d" (include "tamarack.name" $) . }}
{{- $pod := lookup "v1" "Pod" $.Release.Namespace $name }}
{{- $isReady := false }}
{{- range dig "status" "conditions" list $pod }}
{{- if and (eq .type "Ready") (eq .status "True") }}
{{- $isReady = not $pod.metadata.deletionTimestamp }}
{{- end }}
{{- end }}
{{- if $isReady }}
{{- $ready = add1 $ready }}
{{- $overtaken = $unready }}
{{- else }}
{{- $unready = $name }}
{{- end }}
{{- end }}
{{- /* Without a majority there is no trading to protect, and the upgrade may be the cure. */}}
{{- if and $overtaken (gt (mul 2 $ready) (int .Values.replicas)) }}
{{- fail (printf "%s is not ready, and a rollout would take down another pod before it: mend it first, or set upgradeWhileUnready=true" $overtaken) }}
{{- end }}
{{- end -}}
