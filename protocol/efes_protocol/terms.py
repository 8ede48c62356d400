"""The configuration values and telegram fields that the rows of the machines read."""

from efes_protocol.statechart import Parameter, Variable

CON_PDI_VERSION = Variable("Con_PDI_Version")
CON_LAST_PDI_VERSION = Variable("Con_Last_PDI_Version")
CON_CHECKSUM_DATA = Variable("Con_Checksum_Data")
CON_CHECKSUM_DATA_USED = Variable("Con_Checksum_Data_Used")
CON_MDM_USED = Variable("Con_MDM_Used")
CON_TMAX_PDI_CONNECTION = Variable("Con_tmax_PDI_Connection")
CON_TMAX_NO_MAINTENANCE = Variable("Con_tmax_No_Maintenance")
CON_T_INI_DEF_DELAY = Variable("Con_t_Ini_Def_Delay")
CON_T_INI_STEP = Variable("Con_t_Ini_Step")
CON_T_INI_MAX = Variable("Con_t_Ini_Max")
CON_TMAX_RESPONSE_MDM = Variable("Con_tmax_Response_MDM")
CON_TMAX_DATA_TRANSMISSION = Variable("Con_tmax_DataTransmission")
CON_TMAX_DATA_INSTALLATION = Variable("Con_tmax_DataInstallation")
CON_TMAX_SMI_CONNECTION = Variable("Con_tmax_SMI_Connection")

PDI_VERSION = Parameter("pdi_version")
RESULT = Parameter("result")
CHECKSUM = Parameter("checksum")
CLOSE_REASON = Parameter("close_reason")
RESET_REASON = Parameter("reset_reason")
